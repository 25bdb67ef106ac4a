"""Edge lists and dense matrices, as text or in a workbook."""
