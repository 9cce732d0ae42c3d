-- Like the rest of a definition, their earlier values are in the audit log.
ALTER TABLE series ADD COLUMN end_date DATE, ADD COLUMN separate BOOLEAN DEFAULT false NOT NULL;
