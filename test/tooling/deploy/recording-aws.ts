import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { ARN_START } from './stack.ts';

export const DOMAIN_ARN = `${ARN_START('es')}:domain/shop`;

export interface Call {
  /** The function, which signs with its name as the access key. */
  caller: string;
  action: string;
  resource: string;
}

/**
 * One address for SSM, Secrets Manager, SQS and the engine. It serves `secrets` itself, passes the rest on
 * to the local queue and the real engine, and records each call as IAM would see it.
 */
export async function recordingAws(secrets: Map<string, string>) {
  const calls: Call[] = [];
  async function serve(request: IncomingMessage, response: ServerResponse) {
    const body = await buffer(request);
    const caller = /Credential=(\w+)/.exec(request.headers.authorization ?? '')?.[1] ?? 'anonymous';
    const [service, operation = ''] = String(request.headers['x-amz-target'] ?? '').split('.');
    const input = service ? JSON.parse(String(body)) : {};
    const record = (action: string, resource: string) => calls.push({ caller, action, resource });
    const passOn = async (origin = '') => {
      const headers = Object.entries(request.headers).filter(([name]) =>
        /^(content-type|x-amz-target)$/.test(name),
      );
      const answer = await fetch(origin + request.url, {
        method: request.method,
        headers: headers as [string, string][],
        body: body.length > 0 ? body : undefined,
      });
      response.writeHead(answer.status).end(await answer.text());
    };

    if (service === 'AmazonSSM') {
      record(`ssm:${operation}`, `${ARN_START('ssm')}:parameter${input.Name}`);
      response.end(JSON.stringify({ Parameter: { Value: secrets.get(input.Name) } }));
    } else if (service === 'secretsmanager') {
      record(`secretsmanager:${operation}`, `${ARN_START(service)}:secret:${input.SecretId}-a1B2c3`);
      response.end(JSON.stringify({ SecretString: secrets.get(input.SecretId) }));
    } else if (service) {
      const queue = input.QueueUrl.endsWith('dead-letters') ? 'DeadLetterQueue' : 'Queue';
      record(`sqs:${operation.replace(/Batch$/, '')}`, `${queue}.Arn`);
      await passOn(process.env.AWS_ENDPOINT_URL_SQS);
    } else {
      record(
        `es:ESHttp${request.method?.[0]}${request.method?.slice(1).toLowerCase()}`,
        DOMAIN_ARN + request.url,
      );
      await passOn(process.env.TAILRACE_URL);
    }
  }
  // A function that reaches its deadline drops the request that it is sending.
  const server = createServer((request, response) =>
    serve(request, response).catch(() => response.destroy()),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    calls,
    close: () => server.close(),
  };
}
