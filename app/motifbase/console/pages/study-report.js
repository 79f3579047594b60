// A study's report: its verdict, charts and rows.

import { plain } from "../lib/format.js";
import { card, table } from "../lib/widgets.js";

export function studyReport(report) {
  const columns = Object.keys(report.rows[0] ?? {}).map((title) => ({ title, cell: (row) => plain(row[title]) }));
  return [card("Rows", table("Rows", columns, report.rows))];
}
