ALTER TABLE series ADD COLUMN reporting BOOLEAN DEFAULT false NOT NULL, ADD COLUMN pending_evening DATE;

UPDATE series s SET reporting = true
WHERE EXISTS (SELECT FROM limits WHERE series_id = s.id)
    OR EXISTS (SELECT FROM models m JOIN live_marks ON model_id = m.id WHERE series_id = s.id)
    -- A first live day may be on its way.
    OR (EXISTS (SELECT FROM models WHERE series_id = s.id) AND last_date IS NOT NULL
        AND (changed_from > last_date OR readiness -> 'waiting_for' <> '[]'));

CREATE TABLE deferred_writes (
    series_id BIGINT NOT NULL REFERENCES series (id),
    written_at TIMESTAMP WITH TIME ZONE NOT NULL,
    touched_before TIMESTAMP WITH TIME ZONE NOT NULL,
    figures_from DATE NOT NULL,
    changed_from DATE,
    traded_from DATE,
    pending_evening DATE,
    PRIMARY KEY (series_id, written_at)
);

CREATE TABLE awaited_marks (
    model_id BIGINT NOT NULL REFERENCES models (id),
    date DATE NOT NULL,
    as_of DATE NOT NULL,
    position DOUBLE PRECISION,
    arrived_at TIMESTAMP WITH TIME ZONE NOT NULL,
    PRIMARY KEY (model_id, date)
);
