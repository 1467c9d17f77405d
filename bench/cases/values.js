// Fields like those that programs log. Each entry makes a function from a record's number to its fields.
const STATES = ["paid", "packed", "sent"];

const row = (id) => ({
  id,
  sku: `SKU-${id}`,
  qty: id % 7,
  price: { amount: (id % 977) + 0.25, currency: "EUR" },
  status: STATES[id % 3],
});
const rows = (length, first = 0) => Array.from({ length }, (_, n) => row(first + n));

const order = (n) => ({
  id: `ord-${n}`,
  placedAt: new Date(1_790_000_000_000 + n * 61_000),
  customer: { id: n, name: `user-${n}`, address: { city: "Lisbon", country: "PT" } },
  items: rows(2, n),
  total: n + 0.25,
});

function failure(n) {
  const cause = Object.assign(new Error(`connect ECONNREFUSED 10.0.0.${n}:5432`), { code: "ECONNREFUSED", port: 5432 });
  return new Error(`order ${n} could not be saved`, { cause });
}

const reply = (n) =>
  JSON.stringify({
    note: "Thank you for your order. It will be packed today, and we will write again when it is on its way.",
    orders: [0, 1, 2, 3, 4, 5].map((each) => order(n + each)),
  });

/** Made beforehand, so that only the logging is measured. */
function pool(make, length = 64) {
  const all = Array.from({ length }, (_, n) => make(n));
  return (n) => all[n % length];
}

export const VALUES = {
  fileOrder: () => pool((n) => ({ order: order(n) })),
  fileError: () => pool((n) => ({ err: failure(n) })),
  fileTexts: () =>
    pool((n) => ({
      "url.full": `https://shop.example.com/orders/${n}?expand=items&page=${n % 9}&sort=placed_at`,
      "db.query.text": `SELECT id, sku, qty FROM items WHERE order_id = $1 AND status = $2 LIMIT ${n + 1}`,
    })),
  fileJson: () => pool((n) => ({ body: reply(n) })),
  fileRows: () => pool((n) => ({ rows: rows(100, n) })),
  fileManyRows: () => pool((n) => ({ rows: rows(5000, n) }), 4),
};
