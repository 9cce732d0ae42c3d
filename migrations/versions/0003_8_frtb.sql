CREATE TABLE classifications (
    series_id BIGINT NOT NULL REFERENCES series (id),
    effective_from DATE NOT NULL,
    revision INTEGER NOT NULL,
    recorded_at TIMESTAMP WITH TIME ZONE NOT NULL,
    risk_class TEXT,
    liquidity_horizon INTEGER,
    modellable BOOLEAN,
    PRIMARY KEY (series_id, effective_from, revision)
);

CREATE TABLE reclassifications (
    portfolio_id BIGINT NOT NULL REFERENCES series (id),
    recorded_at TIMESTAMP WITH TIME ZONE NOT NULL,
    since DATE NOT NULL,
    PRIMARY KEY (portfolio_id, recorded_at)
);

CREATE TABLE frtb_policies (
    portfolio_id BIGINT NOT NULL REFERENCES series (id),
    effective_from DATE NOT NULL,
    revision INTEGER NOT NULL,
    recorded_at TIMESTAMP WITH TIME ZONE NOT NULL,
    enabled BOOLEAN NOT NULL,
    add_on DOUBLE PRECISION NOT NULL,
    search_from DATE,
    stress_from DATE,
    stress_to DATE,
    reduced_set TEXT[],
    desks TEXT[],
    PRIMARY KEY (portfolio_id, effective_from, revision)
);

CREATE TABLE frtb_inputs (
    portfolio_id BIGINT NOT NULL REFERENCES series (id),
    as_of DATE NOT NULL,
    revision INTEGER NOT NULL,
    recorded_at TIMESTAMP WITH TIME ZONE NOT NULL,
    figures JSON,
    PRIMARY KEY (portfolio_id, as_of, revision)
);

CREATE TABLE frtb_figures (
    portfolio_id BIGINT NOT NULL REFERENCES series (id),
    as_of DATE NOT NULL,
    revision INTEGER NOT NULL,
    recorded_at TIMESTAMP WITH TIME ZONE NOT NULL,
    figures JSON,
    PRIMARY KEY (portfolio_id, as_of, revision)
);

CREATE TABLE class_figures (
    portfolio_id BIGINT NOT NULL REFERENCES series (id),
    as_of DATE NOT NULL,
    revision INTEGER NOT NULL,
    recorded_at TIMESTAMP WITH TIME ZONE NOT NULL,
    figures JSON,
    PRIMARY KEY (portfolio_id, as_of, revision)
);

CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON classifications
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON reclassifications
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON frtb_policies
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON frtb_inputs
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON frtb_figures
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON class_figures
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
