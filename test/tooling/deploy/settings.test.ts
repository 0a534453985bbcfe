import { describe, expect, it } from 'vitest';
import { checkEnvironment } from '../../../lib/tooling/deploy/environment.ts';
import { grantsFor } from '../../../lib/tooling/deploy/grants.ts';
import { settleRelay } from '../../../lib/tooling/deploy/service.ts';
import { ARN_START, resolved } from './stack.ts';

const URL = { TAILRACE_URL: 'https://search.example.com' };
const SSM = `${ARN_START('ssm')}:parameter`;
const SECRET = `${ARN_START('secretsmanager')}:secret:search`;

/** The resources granted, beside the log group. */
const granted = (variables, more = {}) =>
  resolved(JSON.stringify(grantsFor({ variables, logGroup: 'Logs', inVpc: false, ...more })))
    .slice(1)
    .flatMap(({ Resource }) => Resource);

describe('settings that stop a deploy', () => {
  it.each([
    [{ TAILRACE_URL: 'https://me:p/ss@search.example.com' }, 'TAILRACE_URL holds a secret'],
    [{ ...URL, TAILRACE_USERNAME: 'me', TAILRACE_PASSWORD: 1234 }, 'TAILRACE_PASSWORD holds a secret'],
    [{ ...URL, TAILRACE_API_KEY: 'id:key' }, 'TAILRACE_API_KEY holds a secret'],
    [{ TAILRACE_DATABASE_URL: 'postgres://me:secret@db/shop' }, 'TAILRACE_DATABASE_URL holds a secret'],
    [{ TAILRACE_DATABASE_URL: 'postgres://db/shop?password=secret' }, 'TAILRACE_DATABASE_URL holds a secret'],
    [{ TAILRACE_SCHEMA_REGISTRY_URL: 'https://key:se/cret@registry' }, 'REGISTRY_URL holds a secret'],
    [{ TAILRACE_SCHEMA_REGISTRY_URL: 'http://one,http://two' }, 'Give one URL'],
    [{ ...URL, TAILRACE_CA: 'ca.pem' }, 'is not deployed'],
    [{ ...URL, TAILRACE_CLOUD_ID: 'shop:abc' }, 'Both a URL and a Cloud ID'],
    [{ ...URL, TAILRACE_USERNAME: 'me' }, 'Set both'],
    [{ ...URL, TAILRACE_PREFIX: 'QA-' }, 'cannot start an index name'],
    [{ TAILRACE_URL: 'search.example.com' }, 'URL cannot be read'],
    [{ TAILRACE_URL: 'https://abc.us-east-1.aoss.amazonaws.com' }, 'Serverless is not supported'],
    [{ TAILRACE_URL: '' }, 'No engine is given'],
  ])('%j', (variables, message) => {
    expect(() => checkEnvironment(variables)).toThrow(message);
  });

  it.each([
    { TAILRACE_URL: { 'Fn::ImportValue': 'search-url' } },
    { ...URL, TAILRACE_USERNAME: 'me', TAILRACE_PASSWORD: 'ssm:/shop/password' },
    { TAILRACE_DATABASE_URL: 'postgres://me@db:5432/shop' },
    { TAILRACE_SCHEMA_REGISTRY_URL: 'http://registry:8080/apis/ccompat/v7' },
  ])('are not %j', (variables) => {
    expect(() => checkEnvironment(variables)).not.toThrow();
  });

  it.each([
    [true, 'The relay has no database'],
    ['yes', 'Set it to true or false'],
  ])('relay: %s, with nothing else', (relay, message) => {
    const functions = { relay: { handler: 'functions/relay.handler' } };
    expect(() => settleRelay({ custom: { tailrace: { relay } }, provider: {}, functions })).toThrow(message);
  });
});

describe('a role is granted', () => {
  it.each([
    ['ssm:/shop/url', [`${SSM}/shop/url`]],
    ['ssm:url:3', [`${SSM}/url`]],
    [`${SSM}/shop/url:live`, [`${SSM}/shop/url`]],
    ['secretsmanager:search#url', [`${SECRET}-??????`]],
    [`${SECRET}#url`, [SECRET, `${SECRET}-??????`]],
    ['https://search-shop-abc123.aos.us-east-1.on.aws', [`${ARN_START('es')}:domain/shop/*`]],
    ['https://search.example.com', []],
  ])('what the URL %s needs', (TAILRACE_URL, resources) => {
    expect(granted({ TAILRACE_URL })).toEqual(resources);
  });

  it('the key of its secrets, only if it has secrets', () => {
    expect(granted({ TAILRACE_URL: 'ssm:/url' }, { secretsKeyArn: 'key' })).toContain('key');
    expect(granted(URL, { secretsKeyArn: 'key' })).toEqual([]);
  });

  it('a domain behind a custom name, which must then be given', () => {
    const variables = { ...URL, TAILRACE_SIGV4_REGION: 'eu-west-1' };
    expect(granted(variables, { domainArn: 'domain' })).toEqual(['domain/*']);
    expect(() => granted(variables)).toThrow('Set `domainArn`');
  });
});
