SELECT n.grid_column, n.grid_row
FROM quietcell.exposure_request AS q,
    unnest(q.grid_columns, q.grid_rows) AS n (grid_column, grid_row)
WHERE q.id = :request_id AND (
    SELECT true FROM quietcell.cell AS c
    WHERE (c.run_id, c.height_m, c.grid_row, c.grid_column)
        = (q.run_id, q.height_m, n.grid_row, n.grid_column)
) IS NULL
