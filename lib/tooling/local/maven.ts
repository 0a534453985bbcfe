import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { TailraceError } from '../../errors.ts';
import { cacheFolder, type DownloadOptions, downloadInto } from './cache.ts';

export interface Artifacts {
  /** `group:artifact:version`. They go into `jars/`, with all that they depend on. */
  jars: readonly string[];
  /** A zip, unpacked beside `jars/`. */
  zip?: string;
  /** A jar that only wraps other files, unpacked likewise. */
  wrapper?: string;
}

const PLUGIN = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1';

function folderOf(name: string, artifacts: Artifacts): string {
  const digest = createHash('sha256').update(JSON.stringify(artifacts)).digest('hex');
  return join(cacheFolder(), `${name}-${digest.slice(0, 8)}`);
}

function pomOf(jars: readonly string[]): string {
  const identify = (coordinates: string): string => {
    const [group, artifact, version] = coordinates.split(':');
    return `<groupId>${group}</groupId><artifactId>${artifact}</artifactId><version>${version}</version>`;
  };
  return `<project>
  <modelVersion>4.0.0</modelVersion>${identify('tailrace:engine:1')}
  <dependencies>${jars.map((jar) => `<dependency>${identify(jar)}</dependency>`).join('\n')}</dependencies>
</project>`;
}

export function canFetch(name: string, artifacts: Artifacts): boolean {
  return existsSync(folderOf(name, artifacts)) || spawnSync('mvn', ['--version']).status === 0;
}

/** Returns the cached folder that holds the artifacts, downloading them the first time. */
export async function fetchArtifacts(
  name: string,
  artifacts: Artifacts,
  { signal, onProgress }: DownloadOptions,
): Promise<string> {
  const folder = folderOf(name, artifacts);
  if (existsSync(folder)) return folder;
  onProgress?.(`Downloading ${name} with Maven, once, into ${folder}`);

  // Two downloads at once share nothing, not even Maven's repository.
  await downloadInto(folder, signal, async ({ directory, run }) => {
    writeFileSync(join(directory, 'pom.xml'), pomOf(artifacts.jars));
    const archives = [artifacts.zip && `${artifacts.zip}:zip`, artifacts.wrapper].filter(Boolean);
    const goals = [
      [`${PLUGIN}:copy-dependencies`, '-DincludeScope=runtime', '-DoutputDirectory=out/jars'],
      ...archives.map((archive) => [`${PLUGIN}:unpack`, `-Dartifact=${archive}`, '-DoutputDirectory=out']),
    ];
    for (const goal of goals) {
      const maven = run('mvn', [
        '--batch-mode',
        '-Dstyle.color=never',
        '--quiet',
        '-Dmaven.repo.local=repository',
        ...goal,
      ]);
      if (!(await maven.succeeded)) {
        throw new TailraceError(
          `Maven could not download ${name}. Check the network, or set TAILRACE_URL to a running engine.\n${maven.output()}`,
        );
      }
    }
  });
  return folder;
}
