/** Which database the specs of this test file run on. */
export const suite: { dialect: 'postgres' | 'mysql' } = { dialect: 'postgres' };

/** For a slow test that runs specs once more, on MySQL. Call it before importing them. */
export function onMysql(): void {
  suite.dialect = 'mysql';
}
