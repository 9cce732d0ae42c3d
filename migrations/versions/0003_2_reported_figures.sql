-- A stressed VaR is stored with the facts that its note rests on, and no longer with the note.
ALTER TABLE stressed_vars ADD COLUMN returns INTEGER, ALTER COLUMN provisional DROP NOT NULL;
