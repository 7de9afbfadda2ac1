"""What is known of each observation: who is a person, what is a unit, and what is compared. Private."""

from specdepth.design._columns import (
    Covariates,
    as_numbers,
    column_in,
    column_of,
    covariate_table,
    covariates_by_name,
    is_absent,
    is_categorical,
    is_missing_code,
    table_of,
)
from specdepth.design._conditions import CONDITIONS
from specdepth.design._design import Design, check_size
from specdepth.design._people import people_column, people_in
from specdepth.design._terms import Terms, are_codes, leverage, spelled_as
from specdepth.design._units import Units, check_control
