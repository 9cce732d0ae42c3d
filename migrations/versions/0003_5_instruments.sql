-- What a stressed VaR's note tells of short histories, and of scenarios that left no valid price.
ALTER TABLE stressed_vars ADD COLUMN filled TEXT[], ADD COLUMN stand_ins TEXT[];

-- A snapshot carries its instruments' terms, and the curves that they name.
ALTER TABLE holdings
    ADD COLUMN instruments TEXT[] NOT NULL DEFAULT '{}',
    ADD COLUMN quantities DOUBLE PRECISION[] NOT NULL DEFAULT '{}',
    ADD COLUMN curves JSON NOT NULL DEFAULT '{}',
    ADD COLUMN priced_from TEXT[] NOT NULL DEFAULT '{}',
    ADD COLUMN currencies TEXT[] NOT NULL DEFAULT '{}';
CREATE INDEX holdings_with_instruments ON holdings (portfolio_id, currencies) WHERE cardinality(currencies) > 0;

CREATE TABLE curves (
    name TEXT COLLATE "C" NOT NULL PRIMARY KEY,
    definition JSONB NOT NULL,
    recorded_at TIMESTAMP WITH TIME ZONE NOT NULL
);
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON curves
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
