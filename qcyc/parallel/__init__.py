"""Tasks spread over the cores or a cluster, with results that do not depend on how."""
