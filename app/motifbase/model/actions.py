"""What a message may tell its reader to do instead, in words that suit any door. A door may have its own."""

from motifbase.model.messages import mention

LIST_GRAPHS = mention("action", "list_graphs", "List the graphs to see their names.")
DESCRIBE_GRAPH = mention("action", "describe_graph", "A graph's description lists its labels.")
CHOOSE_GRAPH = mention("action", "choose_graph", "The graph is chosen outside the query.")
EDIT_GRAPH = mention("action", "edit_graph", "Change a graph with an edit.")
IMPORT_FILE = mention("action", "import_file", "Import a file that holds a graph.")
IMPORT_COLLECTION = mention("action", "import_collection", "Import several graphs as a collection.")
IMPORT_UNDIRECTED = mention("action", "import_undirected", "A stored graph can be imported again as undirected.")
RUN_QUERY = mention("action", "run_query", "Ask it as a read query.")
MATCH_PATTERN = mention("action", "match_pattern", "Match or count it as a pattern.")
GRAPH_AS_PATTERN = mention("action", "graph_as_pattern", 'It may also be a stored graph, as {"graph": name}.')
SUBMIT_JOB = mention("action", "submit_job", "A job has no time limit.")
LIST_JOBS = mention("action", "list_jobs", "List the jobs to see their ids.")
SEND_TOKEN = mention("action", "send_token", "Send one with each request.")
