from .survey import (
    BadCell as BadCell,
    Survey as Survey,
    SurveyedColumn as SurveyedColumn,
    survey_table as survey_table,
)
from .table import Guess as Guess
from .writing import config_text as config_text
