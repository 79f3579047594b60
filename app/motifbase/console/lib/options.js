// What the console calls each option of the API: in its forms, and in the service's messages.

const DETECT = ["", "Detect"];
const YES_OR_NO = [DETECT, ["true", "Yes"], ["false", "No"]];
const FORMATS = `edgelist xlsx parquet zip json graphml gml gexf pajek dot adjlist sif matrix mtx dimacs graph6 lad grf
  tve metis ntriples molfile smiles sdf tudataset mediawiki`.split(/\s+/);

// { label, choices: [[value, text]] } for a list, { label, placeholder } for text, and `isTick` for a checkbox
export const IMPORT_OPTIONS = {
  directed: {
    label: "Edges",
    choices: [
      ["", "As the file says, else directed"],
      ["true", "Directed"],
      ["false", "Undirected"],
    ],
  },
  replace: { label: "Replace a graph of this name", isTick: true },
  collection: { label: "A collection of small graphs", isTick: true },
  format: { label: "Format", choices: [DETECT, ...FORMATS.map((format) => [format, format])] },
  multigraph: { label: "Repeated edges", choices: [DETECT, ["false", "Merge"], ["true", "Keep"]] },
  on_error: {
    label: "Bad rows",
    choices: [
      ["", "Store nothing"],
      ["skip", "Skip and report"],
    ],
  },
  header: { label: "Header row", choices: YES_OR_NO },
  source: { label: "Source column" },
  target: { label: "Target column" },
  edge_label: { label: "Edge label column" },
  vertex_id: { label: "Vertex id column" },
  vertex_label: { label: "Vertex label column" },
  delimiter: { label: "Delimiter" },
  encoding: { label: "Encoding" },
  decimal: { label: "Decimal mark" },
  dates: {
    label: "Dates",
    choices: [DETECT, ["dmy", "Day first"], ["mdy", "Month first"], ["text", "As written"]],
  },
  id_spaces: { label: "Ends numbered apart", choices: YES_OR_NO },
  exact: { label: "Every id and cell as written", isTick: true },
  include: { label: "Files or sheets to include", placeholder: "All" },
  namespaces: { label: "MediaWiki namespaces", placeholder: "0, and 14 with categories" },
};

export const QUERY_OPTIONS = {
  mode: { label: "Mode" },
  distinct: { label: "Symmetric copies once", isTick: true },
  limit: { label: "Most rows" },
  timeout: { label: "Timeout in seconds" },
  algorithm: { label: "Algorithm" },
  storage: { label: "Storage" },
  symmetry: { label: "Symmetry breaking" },
  parameters: { label: "Parameters" },
  samples: { label: "Random graphs" },
};
