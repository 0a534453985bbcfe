import { writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { Distribution } from './distribution.ts';

/** Each module's artifact, and its class without the `Plugin` (in 3.x, `ModulePlugin`) at the end. */
const MODULES = {
  'transport-netty4-client': 'transport.Netty4',
  'parent-join-client': 'join.ParentJoin',
  'reindex-client': 'index.reindex.Reindex',
  'mapper-extras-client': 'index.mapper.MapperExtras',
  'lang-painless': 'painless.Painless',
  'analysis-common': 'analysis.common.CommonAnalysis',
};

/** Maven Central does not have these for 3.x. */
const MODULES_OF_2 = { ...MODULES, 'ingest-common': 'ingest.common.IngestCommon', geo: 'geo.GeoModule' };

/** Maven Central has no later build of the plugin, and none for 3.x. Only its Lucene engine works here. */
const KNN = {
  zip: 'org.opensearch.plugin:opensearch-knn:2.19.1.0',
  className: 'org.opensearch.knn.plugin.KNNPlugin',
};

/** The server needs these, but its pom leaves them out. */
const UNDECLARED = [
  'org.apache.logging.log4j:log4j-core:2.25.4',
  'org.locationtech.spatial4j:spatial4j:0.7',
  'org.locationtech.jts:jts-core:1.15.0',
];

/** Only a subclass of Node can be given modules from the class path. Arguments are `setting=value`. */
function launcherOf(modules: readonly string[]): string {
  return `import java.util.*;
import org.opensearch.common.logging.LogConfigurator;
import org.opensearch.common.settings.Settings;
import org.opensearch.env.Environment;
import org.opensearch.node.*;
import org.opensearch.plugins.PluginInfo;

public class Launcher extends Node {
  Launcher(Environment environment) {
    super(environment, List.of(${modules.join(', ')}), true);
  }

  static PluginInfo describe(Class<?> module) {
    String name = module.getName();
    return new PluginInfo(name, name, "NA", org.opensearch.Version.CURRENT, "21", name, null, List.of(), false);
  }

  public static void main(String[] arguments) {
    try {
      Settings.Builder builder = Settings.builder();
      for (String argument : arguments) builder.put(argument.split("=", 2)[0], argument.split("=", 2)[1]);
      Settings settings = builder.build();
      LogConfigurator.setNodeName(settings.get("node.name"));
      LogConfigurator.configureWithoutConfig(settings);
      new Launcher(InternalSettingsPreparer.prepareEnvironment(settings, Map.of(), null, () -> "node")).start();
      Thread.currentThread().join();
    } catch (Throwable failure) {
      failure.printStackTrace();
      System.exit(1);
    }
  }
}
`;
}

/** A plugin that is already on this machine. */
export interface Plugin {
  className: string;
  /** The folder with its jars. */
  folder: string;
}

export function opensearch(version: string, plugins: readonly Plugin[] = []): Distribution {
  const isVersion2 = version.startsWith('2.');
  const modules = isVersion2 ? MODULES_OF_2 : MODULES;
  const classes = [
    ...Object.values(modules).map((name) => `org.opensearch.${name}${isVersion2 ? '' : 'Module'}Plugin`),
    ...[...(isVersion2 ? [KNN] : []), ...plugins].map(({ className }) => className),
  ].map((name) => (isVersion2 ? `${name}.class` : `describe(${name}.class)`));
  return {
    name: `opensearch-${version}`,
    image: `opensearchproject/opensearch:${version}`,
    imageEnvironment: { DISABLE_SECURITY_PLUGIN: 'true', DISABLE_INSTALL_DEMO_CONFIG: 'true' },
    java: isVersion2 ? [17, Infinity] : [21, Infinity],
    artifacts: {
      jars: [
        `org.opensearch:opensearch:${version}`,
        ...Object.keys(modules).map((artifact) => `org.opensearch.plugin:${artifact}:${version}`),
        ...UNDECLARED,
      ],
      ...(isVersion2 && { zip: KNN.zip }),
    },
    foundersSetting: 'cluster.initial_cluster_manager_nodes',
    install({ download, home, javaHome, jvmOptions, settings }) {
      const launcher = join(home, 'Launcher.java');
      writeFileSync(launcher, launcherOf(classes));
      const pairs = Object.entries({ ...settings, 'path.home': home }).map((pair) => pair.join('='));
      // The server's jars come first: a plugin may bring older copies of them.
      const folders = [join(download, 'jars'), download, ...plugins.map(({ folder }) => folder)];
      const classPath = folders.map((folder) => join(folder, '*')).join(delimiter);
      return {
        command: join(javaHome, 'bin/java'),
        args: [...jvmOptions, '-cp', classPath, launcher, ...pairs],
      };
    },
  };
}
