import { Problem } from '#service';
import { fold } from '../search/words.js';
import type { ProductQuery } from './listing.dto.js';

export const SORTS = ['relevance', 'newest', 'price_asc', 'price_desc', 'name'] as const;
export type Sort = (typeof SORTS)[number];

/** Elasticsearch's own limit: a page costs as much as all those before it. */
const DEEPEST_RESULT = 10_000;
export const MOST_CATEGORY_FACETS = 50;

/** What to list, in the form that both Postgres and the search index are asked. */
export interface Criteria {
  readonly search?: string;
  readonly merchantId?: string;
  readonly categoryKey?: string;
  readonly minPrice?: number;
  readonly maxPrice?: number;
  readonly inStock?: boolean;
  readonly sort: Sort;
  readonly offset: number;
  readonly limit: number;
}

export function criteriaOf(query: ProductQuery, merchantId?: string): Criteria {
  const { search, category, minPrice, maxPrice, inStock, sort } = query;
  const { skip, take } = query.window();
  if (skip >= DEEPEST_RESULT) {
    const detail = `Only the first ${DEEPEST_RESULT} results can be paged through. Narrow the search, or sort it the other way.`;
    throw new Problem(400, detail, { field: 'page' });
  }
  if (minPrice !== undefined && maxPrice !== undefined && minPrice > maxPrice) {
    throw new Problem(400, 'minPrice must not be above maxPrice.', { field: 'minPrice' });
  }
  return {
    search: search || undefined,
    merchantId,
    categoryKey: category ? fold(category) : undefined,
    minPrice,
    maxPrice,
    inStock,
    sort: sort === 'relevance' && !search ? 'newest' : sort,
    offset: skip,
    limit: Math.min(take, DEEPEST_RESULT - skip),
  };
}
