-- What a stressed VaR's note tells of short histories, and of scenarios that left no valid price.
ALTER TABLE stressed_vars ADD COLUMN filled TEXT[], ADD COLUMN stand_ins TEXT[];
