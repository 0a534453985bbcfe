export { type Database, dynamodb } from './database.ts';
