"""What an application asks of the generated shop, in Cypher and in SQL. None depends on whether edges may repeat."""

import re
from typing import Any, NamedTuple


class Query(NamedTuple):
    cypher: str
    sql: str

    @property
    def for_ladybug(self) -> str:
        """Its times have a type of their own, and its id is the key."""
        text = re.sub(r"datetime\((\w+\.\w+)\)", r"\1", self.cypher).replace("datetime(", "timestamp(")
        return re.sub(r"duration\('P(\d+)D'\)", r"interval('\1 days')", text).replace(
            "id(c) = $id", "c.num = $customer"
        )


def used_by(text: str, parameters: dict[str, Any]) -> dict[str, Any]:
    return {name: parameters[name] for name in re.findall(r"\$(\w+)", text)}


BARE_LOOKUP = "customer by key"
ANCHORED = {
    BARE_LOOKUP: Query(
        "MATCH (c:Customer {num: $customer}) RETURN c.name, c.country, c.credit",
        "SELECT name, country, credit FROM Customer WHERE num = $customer",
    ),
    "ratings by id, whole": Query(
        "MATCH (c:Customer)-[r:RATED]->(p:Product) WHERE id(c) = $id RETURN r, p ORDER BY p.num LIMIT 25",
        "SELECT r, p FROM RATED r JOIN Product p ON p.num = target WHERE source = $customer ORDER BY p.num LIMIT 25",
    ),
    "bills since a time": Query(
        "MATCH (:Customer {num: $customer})-[:PLACED]->(b:Basket)-[h:HOLDS]->(p:Product) "
        "WHERE datetime(b.placed) >= datetime($since) "
        "RETURN b.num AS basket, sum(h.pieces * p.price) AS due ORDER BY basket",
        "SELECT b.num, sum(pieces * price) FROM PLACED o JOIN Basket b ON b.num = o.target "
        "JOIN HOLDS h ON h.source = b.num JOIN Product p ON p.num = h.target "
        "WHERE o.source = $customer AND placed >= $since::timestamp GROUP BY 1 ORDER BY 1",
    ),
    "stars of listed products": Query(
        "MATCH (p:Product)<-[r:RATED]-(:Customer) WHERE p.sku IN $skus "
        "RETURN p.sku AS sku, avg(r.stars), count(r.stars), count(*) ORDER BY sku",
        "SELECT sku, avg(stars), count(stars), count(*) FROM Product JOIN RATED ON target = num "
        "WHERE sku IN (SELECT unnest($skus)) GROUP BY 1 ORDER BY 1",
    ),
    "sellers by prefix": Query(
        "MATCH (s:Seller)-[:SELLS]->(p:Product) WHERE p.sku STARTS WITH $prefix "
        "RETURN p.sku, p.price, s.name ORDER BY p.sku",
        "SELECT sku, price, name FROM Product p JOIN SELLS ON target = p.num JOIN Seller s ON s.num = source "
        "WHERE starts_with(sku, $prefix) ORDER BY 1",
    ),
    "price range, whole": Query(
        "MATCH (p:Product) WHERE p.price >= $low AND p.price < $high AND p.grams IS NOT NULL "
        "RETURN p ORDER BY p.grams, p.num LIMIT 20",
        "SELECT p FROM Product p WHERE price >= $low AND price < $high AND grams NOTNULL ORDER BY grams, num LIMIT 20",
    ),
    "baskets of an hour": Query(
        "MATCH (c:Customer)-[:PLACED]->(b:Basket) "
        "WHERE datetime(b.placed) >= datetime($since) AND datetime(b.placed) < datetime($until) "
        "RETURN c.country AS country, count(*) AS n ORDER BY n DESC, country LIMIT 5",
        "SELECT country, count(*) FROM Basket b JOIN PLACED ON target = b.num JOIN Customer c ON c.num = source "
        "WHERE b.placed >= $since::timestamp AND b.placed < $until::timestamp GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 5",
    ),
    "haul by waybill": Query(
        "MATCH (a:Depot)-[h:HAULED {waybill: $waybill}]->(b:Depot) RETURN a.town, b.town, h.kilos, h.departed",
        "SELECT a.town, b.town, kilos, departed FROM HAULED JOIN Depot a ON a.num = source "
        "JOIN Depot b ON b.num = target WHERE waybill = $waybill",
    ),
    "the same voucher": Query(
        "MATCH (b:Basket {num: $basket}) WITH b.voucher AS code "
        "MATCH (c:Customer)-[:PLACED]->(o:Basket {voucher: code}) RETURN o.num, o.status, c.name ORDER BY o.num",
        "SELECT o.num, o.status, name FROM Basket b JOIN Basket o USING (voucher) JOIN PLACED ON target = o.num "
        "JOIN Customer c ON c.num = source WHERE b.num = $basket ORDER BY 1",
    ),
    "views of several": Query(
        "UNWIND $customers AS wanted MATCH (:Customer {num: wanted})-[v:VIEWED]->(p:Product) "
        "RETURN wanted, count(DISTINCT p.category), max(v.seconds) ORDER BY wanted",
        "SELECT source, count(DISTINCT category), max(seconds) FROM VIEWED JOIN Product ON num = target "
        "WHERE source IN (SELECT unnest($customers)) GROUP BY 1 ORDER BY 1",
    ),
    "cheaper and liked": Query(
        "MATCH (p:Product {num: $product})<-[:HOLDS]-(:Basket)<-[:PLACED]-(c:Customer)-[r:RATED]->(q:Product) "
        "WHERE r.stars >= 4 AND q.price < p.price "
        "RETURN q.sku AS sku, count(DISTINCT c) AS n ORDER BY n DESC, sku LIMIT 10",
        "SELECT q.sku, count(DISTINCT o.source) FROM Product p JOIN HOLDS h ON h.target = p.num "
        "JOIN PLACED o ON o.target = h.source JOIN RATED r ON r.source = o.source JOIN Product q ON q.num = r.target "
        "WHERE p.num = $product AND stars >= 4 AND q.price < p.price GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10",
    ),
    "onward hauls": Query(
        "MATCH (:Depot {num: $depot})-[x:HAULED]->(:Depot)-[y:HAULED]->(d:Depot) "
        "WHERE datetime(x.departed) < datetime(y.departed) "
        "AND datetime(y.departed) < datetime(x.departed) + duration('P30D') "
        "RETURN d.town AS town, count(*) AS n, max(y.kilos) ORDER BY n DESC, town LIMIT 10",
        "SELECT town, count(*), max(y.kilos) FROM HAULED x JOIN HAULED y ON y.source = x.target "
        "JOIN Depot ON num = y.target WHERE x.source = $depot AND x.departed < y.departed "
        "AND y.departed < x.departed + INTERVAL 30 DAY GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10",
    ),
    "not yet seen": Query(
        "MATCH (c:Customer {num: $customer})-[:FOLLOWS]->(:Customer)-[v:VIEWED]->(p:Product) "
        "WHERE v.seconds > $seconds AND NOT EXISTS { MATCH (c)-[:VIEWED]->(p) } "
        "RETURN p.category AS category, sum(v.seconds) AS spent ORDER BY spent DESC, category LIMIT 5",
        "SELECT category, sum(seconds) FROM FOLLOWS f JOIN VIEWED v ON v.source = f.target "
        "JOIN Product ON num = v.target WHERE f.source = $customer AND seconds > $seconds "
        "AND num NOT IN (SELECT target FROM VIEWED WHERE source = $customer) GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 5",
    ),
    "complaints, optional": Query(
        "MATCH (:Seller {num: $seller})-[:SELLS]->(p:Product) "
        "OPTIONAL MATCH (p)<-[r:RATED]-(:Customer) WHERE r.stars <= 2 "
        "RETURN p.sku AS sku, count(r) AS n ORDER BY n DESC, sku LIMIT 20",
        "SELECT sku, count(r.source) FROM SELLS s JOIN Product ON num = s.target "
        "LEFT JOIN RATED r ON r.target = num AND stars <= 2 WHERE s.source = $seller "
        "GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 20",
    ),
    "within two follows": Query(
        "MATCH (c:Customer {num: $customer})<-[:FOLLOWS*1..2]-(f:Customer) WHERE f.country = c.country "
        "AND f.num <> c.num RETURN count(DISTINCT f)",
        "WITH near AS (SELECT source FROM FOLLOWS WHERE target = $customer) "
        "SELECT count(*) FROM Customer c JOIN Customer f USING (country) WHERE c.num = $customer AND f.num <> c.num "
        "AND f.num IN (FROM near UNION ALL SELECT source FROM FOLLOWS WHERE target IN (FROM near))",
    ),
}
WHOLE_GRAPH = {
    "baskets by status": Query(
        "MATCH (b:Basket) WHERE datetime(b.placed) < datetime($since) "
        "RETURN b.status AS status, count(*), count(b.voucher) ORDER BY status",
        "SELECT status, count(*), count(voucher) FROM Basket WHERE placed < $since::timestamp GROUP BY 1 ORDER BY 1",
    ),
    "attention by category": Query(
        "MATCH (:Customer)-[v:VIEWED]->(p:Product) WHERE datetime(v.seen) > datetime($since) "
        "RETURN p.category AS category, count(*) AS n, avg(v.seconds) ORDER BY n DESC, category LIMIT 15",
        "SELECT category, count(*), avg(seconds) FROM VIEWED JOIN Product ON num = target "
        "WHERE seen > $since::timestamp GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 15",
    ),
    "turnover by country": Query(
        "MATCH (s:Seller)-[:SELLS]->(p:Product)<-[h:HOLDS]-(b:Basket) WHERE b.status IN $statuses "
        "RETURN s.country AS country, sum(h.pieces * p.price) ORDER BY country",
        "SELECT country, sum(pieces * price) FROM Basket b JOIN HOLDS h ON h.source = b.num "
        "JOIN Product p ON p.num = h.target JOIN SELLS e ON e.target = p.num JOIN Seller s ON s.num = e.source "
        "WHERE status IN (SELECT unnest($statuses)) GROUP BY 1 ORDER BY 1",
    ),
    "customers by views": Query(
        "MATCH (c:Customer)-[v:VIEWED]->(:Product) WHERE v.seconds > $seconds WITH c, count(*) AS long "
        "RETURN long, count(*), avg(c.credit) ORDER BY long LIMIT 30",
        "SELECT long, count(*), avg(credit) FROM (SELECT source, count(*) AS long FROM VIEWED "
        "WHERE seconds > $seconds GROUP BY 1) JOIN Customer ON num = source GROUP BY 1 ORDER BY 1 LIMIT 30",
    ),
    "heaviest hauls, whole": Query(
        "MATCH (a:Depot)-[h:HAULED]->(:Depot) WHERE h.kilos > $kilos AND datetime(h.departed) > datetime($since) "
        "RETURN a, h ORDER BY h.kilos DESC, h.waybill LIMIT 100",
        "SELECT a, h FROM HAULED h JOIN Depot a ON num = source WHERE kilos > $kilos AND departed > $since::timestamp "
        "ORDER BY kilos DESC, waybill LIMIT 100",
    ),
    "round trips": Query(
        "MATCH (a:Depot)-[x:HAULED]->(:Depot)-[y:HAULED]->(a) WHERE x.kilos > $kilos AND y.kilos < x.kilos "
        "AND datetime(x.departed) < datetime(y.departed) "
        "AND datetime(y.departed) < datetime(x.departed) + duration('P60D') "
        "RETURN a.town AS town, count(*) AS n ORDER BY n DESC, town LIMIT 10",
        "SELECT town, count(*) FROM HAULED x JOIN HAULED y ON y.source = x.target AND y.target = x.source "
        "JOIN Depot ON num = x.source WHERE x.kilos > $kilos AND y.kilos < x.kilos AND x.departed < y.departed "
        "AND y.departed < x.departed + INTERVAL 60 DAY GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10",
    ),
    "viewed and rated": Query(
        "MATCH (c:Customer)-[v:VIEWED]->(:Product)<-[r:RATED]-(c) WHERE v.seconds > $seconds AND r.stars IS NOT NULL "
        "RETURN r.stars AS stars, count(*), max(v.seconds) ORDER BY stars",
        "SELECT stars, count(*), max(seconds) FROM VIEWED JOIN RATED USING (source, target) "
        "WHERE seconds > $seconds AND stars NOTNULL GROUP BY 1 ORDER BY 1",
    ),
    "richer and abroad": Query(
        "MATCH (a:Customer)-[:FOLLOWS]->(b:Customer) WHERE a.country <> b.country AND b.credit > a.credit + $margin "
        "RETURN b.name AS name, count(*) AS n ORDER BY n DESC, name LIMIT 10",
        "SELECT b.name, count(*) FROM FOLLOWS JOIN Customer a ON a.num = source JOIN Customer b ON b.num = target "
        "WHERE a.country <> b.country AND b.credit > a.credit + $margin GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10",
    ),
    "overlooked products": Query(
        "MATCH (p:Product) WHERE p.price > $low "
        "AND NOT EXISTS { MATCH (p)<-[v:VIEWED]-(:Customer) WHERE v.seconds > $seconds } "
        "RETURN count(*), min(p.price)",
        "SELECT count(*), min(price) FROM Product WHERE price > $low "
        "AND NOT EXISTS (FROM VIEWED WHERE target = num AND seconds > $seconds)",
    ),
}
