const iso = (column: string) => `to_char(${column} at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')`;

/** What each index should hold, said in SQL alone: nothing of Tailrace takes part. */
export const EXPECTED = {
  accounts: `
    select 'customer:' || id as id, null as routing,
      json_build_object('name', name, 'email', email, 'country', country, 'relation', json_build_object('name', 'customer')) as source
    from customers
    union all
    select 'order:' || id, 'customer:' || customer_id,
      json_build_object('status', status, 'total', total::text, 'placedAt', ${iso('placed_at')},
        'relation', json_build_object('name', 'order', 'parent', 'customer:' || customer_id))
    from orders`,
  products: `
    select id::text, null as routing,
      json_build_object('sku', sku, 'name', name, 'description', description, 'price', price::text, 'tags', tags) as source
    from products where published`,
  'order-lines': `
    select order_id || ':' || line_no as id, null as routing,
      json_build_object('orderId', order_id::text, 'sku', sku, 'quantity', quantity, 'price', price::text) as source
    from order_lines`,
  sessions: `
    select id::text, null as routing, json_build_object('customerId', customer_id::text, 'expiresAt', ${iso('expires_at')}) as source
    from sessions where expires_at > now()`,
  /** Of examples/orders.config.ts. */
  orders: `
    select id::text, null as routing, json_build_object(
      'status', status,
      'customer', (select name from customers where id = customer_id),
      'total', (select coalesce(sum(quantity * price), 0)::text from order_lines where order_id = id),
      'lines', array(select json_build_object('sku', sku, 'quantity', quantity) from order_lines where order_id = id order by line_no)
    ) as source from orders`,
};

/** The products, once their `sku` is indexed as `code`. */
export const RENAMED_PRODUCTS = EXPECTED.products.replace("'sku', sku", "'code', sku");

export type ShopIndex = keyof typeof EXPECTED;

/** The row behind each document id, also where it does not belong in the index. */
export const ROWS: Record<ShopIndex, string> = {
  accounts: `
    select 'customer:' || id as id, to_json(customers) as row from customers
    union all select 'order:' || id, to_json(orders) from orders`,
  products: 'select id::text, to_json(products) as row from products',
  'order-lines': "select order_id || ':' || line_no as id, to_json(order_lines) as row from order_lines",
  sessions: 'select id::text, to_json(sessions) as row from sessions',
  orders: 'select id::text, to_json(orders) as row from orders',
};
