// How a query would run, and why.

import { plain, sentenceCase } from "../lib/format.js";
import { card, facts } from "../lib/widgets.js";

export const explanationCard = (explanation) =>
  card("Explanation", facts(Object.entries(explanation).map(([name, value]) => [sentenceCase(name), plain(value)])));
