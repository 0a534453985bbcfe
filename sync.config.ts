import { column, defineIndex, defineSync, field, transformer } from 'tailrace';
import * as z from 'zod';

/** Customers, with their orders as children: each order is stored on its customer's shard. */
export const accounts = defineIndex('accounts', {
  fields: {
    name: field.text({ fields: { raw: field.keyword() } }).optional(),
    email: field.keyword().optional(),
    country: field.keyword().optional(),
    status: field.keyword().optional(),
    total: field.scaledFloat({ scaling_factor: 100 }).optional(),
    placedAt: field.date().optional(),
  },
  relations: { customer: ['order'] },
  settings: { number_of_shards: 3 },
});

export const products = defineIndex('products', {
  fields: {
    sku: field.keyword(),
    name: field.text({ fields: { raw: field.keyword() } }),
    description: field.text().optional(),
    price: field.scaledFloat({ scaling_factor: 100 }),
    tags: field.keyword().array(),
  },
});

/** Grows without end, so it rolls over into a new index from time to time. */
export const orderLines = defineIndex('order-lines', {
  fields: {
    orderId: field.keyword(),
    sku: field.keyword(),
    quantity: field.integer(),
    price: field.scaledFloat({ scaling_factor: 100 }),
  },
  rollover: { maxAge: '30d', maxSize: '30gb' },
});

export const sessions = defineIndex('sessions', {
  fields: { customerId: field.keyword(), expiresAt: field.date() },
  ttl: { field: 'expiresAt' },
});

export default defineSync({
  // Loads the tables, and keeps the indices equal to them, wherever there is a database to read.
  reconcile: true,
  transformers: [
    transformer('customers', {
      index: accounts,
      key: 'id',
      relation: 'customer',
      row: z.object({ name: z.string(), email: z.string().nullable(), country: z.string() }),
      document: (row) => row,
    }),
    transformer('orders', {
      index: accounts,
      key: 'id',
      relation: 'order',
      row: z.object({
        customer_id: column.id(),
        status: z.string(),
        total: column.decimal(),
        placed_at: column.timestamp(),
      }),
      parent: (row) => row.customer_id,
      document: (row) => ({ status: row.status, total: row.total, placedAt: row.placed_at }),
    }),
    transformer('products', {
      index: products,
      key: 'id',
      row: z.object({
        sku: z.string(),
        name: z.string(),
        description: z.string().nullable(),
        price: column.decimal(),
        tags: column.json(z.array(z.string())),
        published: column.boolean(),
      }),
      // A product that is withdrawn leaves the index.
      where: (row) => row.published,
      document: ({ sku, name, description, price, tags }) => ({ sku, name, description, price, tags }),
    }),
    transformer('order_lines', {
      index: orderLines,
      key: ['order_id', 'line_no'],
      row: z.object({
        order_id: column.id(),
        sku: z.string(),
        quantity: z.number(),
        price: column.decimal(),
      }),
      document: (row) => ({ orderId: row.order_id, sku: row.sku, quantity: row.quantity, price: row.price }),
    }),
    transformer('sessions', {
      index: sessions,
      key: 'id',
      row: z.object({ customer_id: column.id(), expires_at: column.timestamp() }),
      document: (row) => ({ customerId: row.customer_id, expiresAt: row.expires_at }),
    }),
  ],
});
