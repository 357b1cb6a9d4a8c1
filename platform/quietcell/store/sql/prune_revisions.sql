DELETE FROM quietcell.city_revision WHERE id IN (
    SELECT id FROM quietcell.city_revision AS c
    WHERE id NOT IN (SELECT id FROM quietcell._newest_revision)
        AND NOT EXISTS (SELECT FROM quietcell.run WHERE revision_id = c.id)
    FOR UPDATE SKIP LOCKED
)
