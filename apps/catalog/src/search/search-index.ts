import { randomUUID } from 'node:crypto';
import { type Client, errors, type estypes } from '@elastic/elasticsearch';
import type { DataSource, EntityManager } from 'typeorm';
import type { Criteria } from '../listing/criteria.js';
import type { ProductList } from '../listing/listing.dto.js';
import { readProducts, readProductsAfter, type StoredProduct } from '../products/stored-product.js';
import { documentOf, INDEX_DEFINITION } from './documents.js';
import { foundWords, listOf, searchRequest, type SearchResponse } from './search-request.js';
import { findShops } from './shop-names.js';
import { searchWords } from './words.js';

const BATCH_SIZE = 1000;
const REFRESH_INTERVAL = '500ms';
const SEARCH_TIMEOUT = 3000;

export interface RebuildOptions {
  readonly signal?: AbortSignal;
  /** Hears how many products have been copied so far. */
  readonly onProgress?: (products: number) => void | Promise<void>;
}

/**
 * The products in Elasticsearch. Searches read the alias `name`. During a rebuild a second alias marks the index that
 * will take over, and every write goes to both.
 *
 * A document is always made from the row in Postgres, never from an event, and carries that row's revision as its
 * external version. So writers need no order among themselves: the newest state wins.
 */
export class SearchIndex {
  private readonly next: string;
  /** Marks an index that has been replaced, until it is deleted. */
  private readonly retired: string;

  constructor(
    private readonly client: Client,
    private readonly database: DataSource,
    readonly name: string,
  ) {
    this.next = `${name}-next`;
    this.retired = `${name}-retired`;
  }

  async search(criteria: Criteria): Promise<ProductList> {
    const { search } = criteria;
    const shops = search === undefined ? new Map() : await findShops(this.database.manager, searchWords(search));
    // Typos are considered only when the words as typed find nothing. Otherwise `mug` would bring every rug.
    const asTyped = await this.ask(searchRequest(criteria, { typos: false, shops }));
    if (search === undefined || foundWords(asTyped)) return listOf(asTyped);
    return listOf(await this.ask(searchRequest(criteria, { typos: true, shops })));
  }

  /** Brings these products up to date with Postgres. Throws if there is no index. */
  async update(productIds: readonly string[]): Promise<void> {
    const products = await readProducts(this.database.manager, productIds);
    if (products.length === 0) return;
    // The order matters. If the next index is not there, either its rebuild has yet to read these rows, or it has taken
    // over and gets the second write.
    if (await this.client.indices.existsAlias({ name: this.next })) await this.write(this.next, products);
    if (!(await this.write(this.name, products))) throw new Error(`The search index ${this.name} is missing.`);
  }

  /** Fills a new index from Postgres and swaps it in. Waits for a rebuild that is under way. Returns the product count. */
  rebuild(options: RebuildOptions = {}): Promise<number> {
    return this.database.transaction(async (manager) => {
      await manager.query(`SELECT pg_advisory_xact_lock(hashtextextended('search-rebuild', 0))`);
      return this.replace(manager, options);
    });
  }

  /** Rebuilds if there is no index and nobody else is at it. Returns the product count if it did. */
  async rebuildIfMissing(options: RebuildOptions = {}): Promise<number | undefined> {
    if (await this.exists(options)) return undefined;
    return this.database.transaction(async (manager) => {
      const [{ locked }] = await manager.query<[{ locked: boolean }]>(
        `SELECT pg_try_advisory_xact_lock(hashtextextended('search-rebuild', 0)) AS locked`,
      );
      return locked && !(await this.exists(options)) ? this.replace(manager, options) : undefined;
    });
  }

  private async ask(request: estypes.SearchRequest): Promise<SearchResponse> {
    const send = (): Promise<SearchResponse> =>
      this.client.search({ index: this.name, ...request }, { requestTimeout: SEARCH_TIMEOUT });
    try {
      return await send();
    } catch (error) {
      // A search that is running when a rebuild swaps indices fails with the old one. Asked again, it gets the new one.
      if (error instanceof errors.ResponseError && error.statusCode !== 429) return send();
      throw error;
    }
  }

  private exists({ signal }: RebuildOptions): Promise<boolean> {
    return this.client.indices.existsAlias({ name: this.name }, { signal });
  }

  private async replace(manager: EntityManager, { signal, onProgress }: RebuildOptions): Promise<number> {
    const { indices } = this.client;
    for (const abandoned of [this.next, this.retired]) await this.deleteIndicesOf(abandoned, signal);

    const index = `${this.name}-${randomUUID()}`;
    await indices.create({ index, aliases: { [this.next]: {} }, ...INDEX_DEFINITION }, { signal });

    let copied = 0;
    let batch = await readProductsAfter(manager, undefined, BATCH_SIZE);
    while (batch.length > 0) {
      if (!(await this.write(this.next, batch, signal)))
        throw new Error(`The index ${index} was deleted while it was being filled.`);
      copied += batch.filter((product) => !product.deleted && !product.paused).length;
      await onProgress?.(copied);
      batch = await readProductsAfter(manager, batch.at(-1)!.id, BATCH_SIZE);
    }
    // Set only now, since an index that nobody searches yet fills faster without it.
    await indices.putSettings({ index, settings: { refresh_interval: REFRESH_INTERVAL } }, { signal });
    await indices.refresh({ index }, { signal });

    const old = await this.indicesOf(this.name);
    const actions = [
      { remove: { index, alias: this.next } },
      { add: { index, alias: this.name } },
      ...old.flatMap((index) => [{ remove: { index, alias: this.name } }, { add: { index, alias: this.retired } }]),
    ];
    await indices.updateAliases({ actions }, { signal });
    // Not in the same step: Elasticsearch closes the old shards before it shows the new alias, and refuses searches meanwhile.
    await this.deleteIndicesOf(this.retired, signal);
    return copied;
  }

  private async deleteIndicesOf(alias: string, signal?: AbortSignal): Promise<void> {
    for (const index of await this.indicesOf(alias)) await this.client.indices.delete({ index }, { signal });
  }

  private async indicesOf(alias: string): Promise<string[]> {
    const { statusCode, body } = await this.client.indices.getAlias({ name: alias }, { ignore: [404], meta: true });
    return statusCode === 404 ? [] : Object.keys(body);
  }

  /** Returns false if the alias is missing. */
  private async write(alias: string, products: readonly StoredProduct[], signal?: AbortSignal): Promise<boolean> {
    const { items } = await this.client.bulk(
      {
        index: alias,
        // Without this, a write would replace a missing index with an empty one that looks healthy.
        require_alias: true,
        operations: products.flatMap((product) => [
          { index: { _id: product.id, version: product.revision, version_type: 'external' } },
          documentOf(product),
        ]),
      },
      { signal },
    );
    // A conflict means that the index has this revision already, or a later one.
    const failed = items.find((item) => item.index?.error && item.index.status !== 409)?.index;
    if (failed?.error === undefined) return true;
    if (failed.error.type === 'index_not_found_exception') return false;
    throw new Error(`Elasticsearch refused product ${failed._id}: ${failed.error.type}: ${failed.error.reason}`);
  }
}
