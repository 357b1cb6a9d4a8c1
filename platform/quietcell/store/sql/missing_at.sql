SELECT m.grid_column, m.grid_row
FROM quietcell._grid_of(:run_id, :height_m) AS grid,
    quietcell._missing_cells(grid, quietcell._to_metres(grid, ST_Point(:lon, :lat, 4326))) AS m
