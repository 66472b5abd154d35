"""Growing pore trees and moving menisci through them. Nothing here knows a closed form."""
