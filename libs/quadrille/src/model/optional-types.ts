/* eslint-disable @typescript-eslint/ban-ts-comment */
// A project need not have these packages, and where it does not, their types are `any`. The directive is a JSDoc
// comment because no other kind is copied into the declaration file.

/** @ts-ignore */
export type { EntityManager, ObjectLiteral, Repository } from 'typeorm';
/** @ts-ignore */
export type { Pool as MariadbPool } from 'mariadb';
