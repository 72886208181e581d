"""The lakehouse: DuckDB with DuckLake, a SQLite catalog and Parquet files."""
