"""One solve of tours, step by step: the request, its lengths, the search, the bound and the report."""
