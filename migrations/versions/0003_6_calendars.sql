-- The bank's own calendars. A series that uses one carries its days in `series.calendar`.
CREATE TABLE calendars (
    name TEXT COLLATE "C" NOT NULL,
    revision INTEGER NOT NULL,
    recorded_at TIMESTAMP WITH TIME ZONE NOT NULL,
    base TEXT NOT NULL,
    closed DATE[] NOT NULL,
    open DATE[] NOT NULL,
    PRIMARY KEY (name, revision)
);
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON calendars
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
