// The one import of mysql2 that a bundler can see.
import mysql2 from 'mysql2';
import { useMysql2 } from './mysql2.js';

useMysql2(mysql2);
