import { PGlite } from '@electric-sql/pglite';
import { PGLiteSocketServer } from '@electric-sql/pglite-socket';
import { Injectable, type OnApplicationShutdown, type OnModuleInit } from '@nestjs/common';
import pg from 'pg';

const SET_UP = `
  create table orders (id serial primary key, sku text not null, count integer not null);
  create table prices (sku text primary key, cents integer not null);
  insert into prices values ('tea', 450), ('mug', 900), ('pot', 2400);
  insert into orders (sku, count) select 'tea', number from generate_series(1, 11) as number;
`;

/** PostgreSQL inside this process, so that the sample needs no server. The pool is the real pg. */
@Injectable()
export class Database implements OnModuleInit, OnApplicationShutdown {
  private readonly db = new PGlite();
  private readonly server = new PGLiteSocketServer({ db: this.db, host: '127.0.0.1', port: 0 });
  private pool!: pg.Pool;

  async onModuleInit(): Promise<void> {
    await this.db.exec(SET_UP);
    await this.server.start();
    const connectionString = `postgres://postgres@${this.server.getServerConn()}/postgres`;
    // The embedded server takes one connection.
    this.pool = new pg.Pool({ connectionString, max: 1, idleTimeoutMillis: 0 });
  }

  async query<Row extends object>(sql: string, values: unknown[] = []): Promise<Row[]> {
    return (await this.pool.query<Row>(sql, values)).rows;
  }

  async onApplicationShutdown(): Promise<void> {
    await this.pool.end();
    await this.server.stop();
    await this.db.close();
  }
}
