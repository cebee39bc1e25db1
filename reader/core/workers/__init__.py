"""One job interface, with this computer's processes or a Dask cluster behind it.

``local`` runs jobs in child processes, whose side is ``child``. ``cluster`` sends jobs to Dask's
workers, where ``node`` runs them in the same kind of child. ``fitness`` says which may take part.
"""
