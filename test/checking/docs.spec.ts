import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { applyChanges, pendingChanges } from '../../libs/quadrille/src/tools/docs/files.js';
import { trip } from './trip.js';

let root;
beforeEach(() => (root = mkdtempSync(join(tmpdir(), 'quadrille-docs-'))));
afterEach(() => rmSync(root, { recursive: true }));

const pending = (choreography, docs = {}) =>
  pendingChanges(choreography, { root, services: {}, docs: { folder: 'out', ...docs } });
const write = (choreography, docs = {}) => applyChanges(pending(choreography, docs));
const read = (file) => readFileSync(join(root, file), 'utf8');
const diagramIn = (markdown) => /```mermaid\r?\n(.*?)```/s.exec(markdown)[1];

test("Mermaid and AsyncAPI's own parsers take the output, whatever its labels hold", () => {
  const by = 'a "guest" | <b>end</b> --> `x` %%{init}%%\n[1]';
  const tree = { type: 'object', properties: { legs: { type: 'array', items: { $ref: '#' } } } };
  write(trip({ 'cards.pay': { by } }, { paid: { schema: tree } }));
  const committed = (file) => readFileSync(new URL(`../../${file}`, import.meta.url), 'utf8');
  const input = JSON.stringify({
    diagrams: [diagramIn(read('out/sagas/trip.md')), diagramIn(committed('README.md')), 'flowchart TD\n a -->|"| b'],
    documents: [read('out/asyncapi.json'), committed('docs/choreography/asyncapi.json'), '{"asyncapi":"3.0.0"}'],
  });

  const script = new URL('parse-docs.js', import.meta.url).pathname;
  const { diagrams, documents } = JSON.parse(execFileSync(process.execPath, [script], { input }));

  expect(diagrams).toEqual([
    { nodes: 9, arrows: 10 },
    { nodes: expect.any(Number), arrows: expect.any(Number) },
    { error: expect.any(String) },
  ]);
  expect(documents.map(({ errors }) => errors.length > 0 && errors)).toEqual([false, false, expect.any(Array)]);
  expect(documents[0].operations).toEqual([
    'trips.send.trips',
    'trips.receive.trips',
    'seats.send.trips',
    'seats.receive.trips',
    'cards.send.trips',
  ]);
  expect(read('out/asyncapi.json')).toContain('"$ref": "#/components/schemas/paid"');
  expect(read('out/services/cards.md')).toContain('By a "guest" \\| \\<b\\>end\\</b\\>');
});

test('a card says what a service takes, from whom, and what it emits', () => {
  write(trip());
  expect(read('out/services/seats.md')).toContain('| `requested` | `trips` | [trips](../services/trips.md) |');
  expect(read('out/services/seats.md')).toContain('| `seats.hold` | step | `requested` | `held` | `full` |');
  expect(read('out/sagas/trip.md')).toContain(
    '| `held` | the traveller | [cards](../services/cards.md): `cards.pay` | `expired` |',
  );
});

test('files are stale when a declaration changes, and not when only their line endings do', () => {
  write(trip());
  writeFileSync(join(root, 'out/README.md'), read('out/README.md').replaceAll('\n', '\r\n'));
  expect(pending(trip())).toEqual([]);
  expect(pending(trip({ 'seats.free': null })).map(({ path }) => path)).toContain(join(root, 'out/sagas/trip.md'));
});

test("removes the card of a service that is gone, and never touches a person's file", () => {
  write(trip({ 'mail.send': { on: ['confirmed'] } }));
  writeFileSync(join(root, 'out/services/notes.md'), 'Mine');
  write(trip());
  expect(existsSync(join(root, 'out/services/mail.md'))).toBe(false);
  expect(read('out/services/notes.md')).toBe('Mine');

  mkdirSync(join(root, 'docs'));
  writeFileSync(join(root, 'docs/README.md'), 'Mine');
  expect(() => write(trip(), { folder: 'docs' })).toThrow('was not written by this command');
});

describe('a diagram in a README', () => {
  const embed = (text) => {
    writeFileSync(join(root, 'README.md'), text);
    write(trip(), { embedIn: ['README.md'] });
    return read('README.md');
  };

  test('replaces its block and keeps every other byte', () => {
    const [head, tail] = ['\ufeff# Trips $&\r\n<!-- quadrille:saga trip -->\r\n', '<!-- /quadrille:saga -->\r\nEnd'];
    const result = embed(`${head}old\r\n${tail}`);
    const diagram = diagramIn(read('out/sagas/trip.md'));
    expect(result).toBe(head + `\n\`\`\`mermaid\n${diagram}\`\`\`\n\n`.replaceAll('\n', '\r\n') + tail);
    expect(embed(result)).toBe(result);
  });

  test.each([
    ['# Trips\n', 'needs the lines'],
    ['<!-- quadrille:saga trip -->\nThe rest of the page\n', 'needs a closing'],
    ['<!-- quadrille:saga tour -->\n<!-- /quadrille:saga -->\n', 'there is no such saga'],
  ])('is refused with nothing written, case %#', (text, message) => {
    expect(() => embed(text)).toThrow(message);
    expect([read('README.md'), existsSync(join(root, 'out'))]).toEqual([text, false]);
  });
});
