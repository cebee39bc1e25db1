"""Reading the files of iMRMC and JAFROC, and plain FROC tables, as they are."""
