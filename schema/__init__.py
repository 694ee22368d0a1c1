"""What a store holds: SQLAlchemy tables, SQL views, and the migrations between formats."""
