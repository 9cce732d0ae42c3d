-- Which model was official on a live day follows from these columns, so they belong to the record.

CREATE FUNCTION check_archive_log() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    entries CONSTANT integer := cardinality(OLD.archive_log);
    newest CONSTANT timestamptz := NEW.archive_log[entries + 1];
BEGIN
    IF (NEW.archive_log = OLD.archive_log || newest
        AND newest > coalesce(OLD.archive_log[entries], OLD.created_at)
        AND NEW.archived_at IS NOT DISTINCT FROM CASE WHEN OLD.archived_at IS NULL THEN newest END) IS NOT TRUE
    THEN
        RAISE EXCEPTION 'the archive_log of % is append-only: add one later time, and set archived_at to match',
            TG_TABLE_NAME;
    END IF;
    RETURN NEW;
END
$$;

CREATE FUNCTION refuse_rewriting() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'the record rests on %: archive the row and define another instead', TG_TABLE_NAME;
END
$$;

CREATE TRIGGER archive_log_grows BEFORE UPDATE OF archive_log, archived_at ON models FOR EACH ROW
    WHEN ((OLD.archive_log, OLD.archived_at) IS DISTINCT FROM (NEW.archive_log, NEW.archived_at))
    EXECUTE FUNCTION check_archive_log();
CREATE TRIGGER archive_log_grows BEFORE UPDATE OF archive_log, archived_at ON series FOR EACH ROW
    WHEN ((OLD.archive_log, OLD.archived_at) IS DISTINCT FROM (NEW.archive_log, NEW.archived_at))
    EXECUTE FUNCTION check_archive_log();

CREATE TRIGGER defined_once BEFORE UPDATE OF id, series_id, name, spec, created_at ON models
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_rewriting();

CREATE TRIGGER never_removed BEFORE DELETE OR TRUNCATE ON models
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_rewriting();
CREATE TRIGGER never_removed BEFORE DELETE OR TRUNCATE ON series
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_rewriting();
