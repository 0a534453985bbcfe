import type { Engine } from '../../../lib/engine/engine.ts';
import { EngineError, TransportError } from '../../../lib/engine/errors.ts';
import type { Scheduler, Turn } from './scheduler.ts';

// The engine, as far as the protocol relies on it. Each item of a request takes a turn of its own.

/** Routings `a` and `b` share a shard, and `c` has another. */
const shardOf = (routing?: string) => (routing === 'c' ? 1 : 0);

function createIndex() {
  return { docs: new Map(), tombstones: new Map(), searchable: [], seqNo: 0, aliases: {} };
}

function matches(doc, query) {
  if (!query) return true;
  const [[kind, body]] = Object.entries(query);
  if (kind === 'bool')
    return (
      (body.filter ?? []).every((one) => matches(doc, one)) &&
      (body.should?.some((one) => matches(doc, one)) ?? true)
    );
  if (kind === 'ids') return body.values.includes(doc._id);
  if (kind === 'exists') return doc._source[body.field] !== undefined;
  const [[field, { gte = -Infinity, lte }]] = Object.entries(body);
  const value = doc[field] ?? doc._source[field];
  return value >= gte && value <= lte;
}

export function createModelEngine(scheduler: Scheduler, losesWrites = false) {
  const indices = new Map();
  const tasks = new Map();
  // Under live writes two counts can agree by chance, so nothing may depend on their differing.
  const countsAgree = scheduler.random() < 0.5;
  const resolve = (name) => indices.get(name) ?? [...indices.values()].find(({ aliases }) => aliases[name]);
  const slot = (id, routing) => `${shardOf(routing)}/${id}`;

  function write(action, { _index, _id, routing, version, version_type, if_seq_no }, source) {
    const index = resolve(_index);
    if (!index) return { status: 404, error: { type: 'index_not_found_exception' } };
    const key = slot(_id, routing);
    const old = index.docs.get(key);
    const known = old?._version ?? index.tombstones.get(key) ?? -1;
    const conflict =
      (action === 'create' && old) ||
      (if_seq_no !== undefined && old?._seq_no !== if_seq_no) ||
      (version_type && version < known + Number(version_type === 'external'));
    const reason = `current version [${known}] is higher`;
    if (conflict) return { status: 409, error: { type: 'version_conflict_engine_exception', reason } };
    if (action === 'delete') {
      index.docs.delete(key);
      index.tombstones.set(key, version);
      return { status: old ? 200 : 404 };
    }
    index.docs.set(key, {
      _index: [...indices].find(([, one]) => one === index)[0],
      _id,
      _routing: routing,
      _version: version ?? (old?._version ?? 0) + 1,
      _seq_no: index.seqNo++,
      _primary_term: 1,
      _source: source,
    });
    return { status: old ? 200 : 201 };
  }

  async function copy(turn: Turn, snapshot, { dest }) {
    for (const { _id, _routing, _version, _source } of snapshot) {
      await turn();
      write(
        'index',
        { _index: dest.index, _id, routing: _routing, version: _version, version_type: dest.version_type },
        _source,
      );
    }
  }

  /** A read can see a write before it is durable. The node then crashes, and the writer gives up. */
  async function writeAndLose(turn: Turn, target, source) {
    const [{ docs }, key] = [resolve(target._index), slot(target._id, target.routing)];
    const before = docs.get(key);
    const { status } = write('index', target, source);
    const written = docs.get(key);
    // A write that came after it would have made it durable.
    await turn.crash(() => {
      if (status === 409 || docs.get(key) !== written) return;
      if (before) docs.set(key, before);
      else docs.delete(key);
    });
  }

  async function bulk(turn: Turn, name, body) {
    const lines = String(body)
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    const items = [];
    while (lines.length > 0) {
      const [[action, target]] = Object.entries(lines.shift());
      await turn();
      if (losesWrites && !name && action === 'index' && scheduler.random() < 0.3)
        await writeAndLose(turn, target, lines.shift());
      items.push({
        [action]: write(action, { _index: name, ...target }, action === 'delete' ? undefined : lines.shift()),
      });
    }
    if (scheduler.random() < 0.1) throw new TransportError('The answer was lost.');
    return { items };
  }

  async function mget(turn: Turn, name, wanted) {
    const docs = [];
    for (const { _id, routing } of wanted) {
      await turn();
      const doc = resolve(name).docs.get(slot(_id, routing));
      docs.push(JSON.parse(JSON.stringify({ found: !!doc, ...doc })));
    }
    return { docs };
  }

  async function request(turn: Turn, method, path, { body, query, raw } = {}) {
    if (path === '/') return { version: { number: '2.19.0', distribution: 'opensearch' } };
    const parts = path.slice(1).split('/').map(decodeURIComponent);
    const [name, api, id] = parts[0].startsWith('_') ? [undefined, ...parts] : parts;
    if (api === '_bulk') return bulk(turn, name, body);
    if (api === '_mget') return mget(turn, name, body.docs ?? body.ids.map((_id) => ({ _id })));
    // Nothing here is ever restored, so a worker's look at the seals need take no turn.
    if (api === '_settings' && id) return Object.fromEntries(indices);
    await turn();
    const index = resolve(name);
    const found = () =>
      index.searchable.filter((doc) => matches(doc, body.query)).sort((a, b) => a._seq_no - b._seq_no);
    const _shards = { total: 1, successful: 1, failed: 0 };
    switch (`${method} ${api}`) {
      case 'PUT undefined':
        if (index) throw new EngineError(400, { error: { type: 'resource_already_exists_exception' } });
        indices.set(name, {
          ...createIndex(),
          aliases: body.aliases,
          mappings: body.mappings,
          settings: { ...body.settings, 'index.uuid': name },
        });
        return {};
      case 'PUT _doc': {
        const { status } = write(
          query.op_type ?? 'index',
          { _index: name, _id: id, ...query },
          JSON.parse(JSON.stringify(body)),
        );
        if (status === 409) throw new EngineError(409, {});
        return index.docs.get(slot(id));
      }
      case 'POST _refresh':
        for (const one of name.split(',').map(resolve)) one.searchable = [...one.docs.values()];
        return { _shards };
      case 'POST _count':
        return { _shards, count: countsAgree ? 0 : found().length };
      case 'POST _search': {
        const aggregations = { top: { value: found().at(-1)?._seq_no } };
        const excluded = body._source?.excludes ?? [];
        const answer = JSON.stringify({ _shards, hits: { hits: found() }, aggregations }, (key, value) =>
          excluded.includes(key) ? undefined : value,
        );
        return raw ? answer : JSON.parse(answer);
      }
      case 'POST _reindex': {
        const snapshot = resolve(body.source.index[0]).searchable.filter((doc) =>
          matches(doc, body.source.query),
        );
        const task = { completed: false, task: {} };
        const taskId = `node:${tasks.size}`;
        tasks.set(taskId, task);
        await scheduler.spawn((own) =>
          copy(own, snapshot, body).then(() => Object.assign(task, { completed: true })),
        );
        return { task: taskId };
      }
      case 'GET _tasks':
        return tasks.get(id);
      case 'GET undefined': {
        const isAsked = (one) =>
          name
            .split(',')
            .some((asked) => (asked.endsWith('*') ? one.startsWith(asked.slice(0, -1)) : one === asked));
        const asked = [...indices].filter(([one, { aliases }]) =>
          [one, ...Object.keys(aliases)].some(isAsked),
        );
        return Object.fromEntries(
          asked.map(([one, { aliases, mappings, settings }]) => [
            one,
            structuredClone({ aliases, mappings, settings }),
          ]),
        );
      }
      case 'GET _mapping':
        return { [name]: { mappings: index.mappings } };
      case 'PUT _mapping':
        index.mappings = { ...index.mappings, ...body };
        return {};
      case 'POST _aliases':
        for (const { add, remove } of body.actions) {
          const { index: holder, alias, ...options } = add ?? remove;
          if (add) indices.get(holder).aliases[alias] = options;
          else delete indices.get(holder).aliases[alias];
        }
        return {};
      case 'DELETE _alias':
        return delete index.aliases[id];
      case 'GET _cluster':
        return { status: 'green', indices: {} };
      case 'PUT _settings':
      case 'POST _tasks':
        return {};
      case 'DELETE _doc':
        return write('delete', { _index: name, _id: id });
      default:
        throw new Error(`The model does not know ${method} ${path}`);
    }
  }

  return {
    /** The engine as one actor reaches it. */
    for: (turn: Turn): Engine => ({
      request: (method, path, options) => request(turn, method, path, options),
    }),
    /** What `gc_deletes` does. */
    forgetDeletes() {
      for (const { tombstones } of indices.values()) tombstones.clear();
    },
    write,
    documentsIn: (name: string) => [...indices.get(name).docs.values()],
    behind: (alias: string) => [...indices.keys()].filter((name) => indices.get(name).aliases[alias]),
  };
}
