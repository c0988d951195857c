from .comparison import Comparison as Comparison, compare as compare
from .explanation import Explanation as Explanation, explain as explain
from .own_plan import Booking as Booking, OwnPlan as OwnPlan, complete_plan as complete_plan
from .table import read_bookings as read_bookings
