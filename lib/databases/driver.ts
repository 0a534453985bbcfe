import { ConfigError } from '../errors.ts';

/**
 * For the `.catch()` of a driver's `import()`. Written that way, a bundler also lets it pass where the driver, which
 * is an optional peer, is not installed.
 */
export function withoutDriver(name: string, database: string): (error: unknown) => never {
  return (error) => {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_MODULE_NOT_FOUND') throw error;
    throw new ConfigError(`${database} needs the package ${name}. Run: npm install ${name}`);
  };
}
