#include "nor_transport_common.h"

#include <stdarg.h>
#include <stdio.h>

bool norFail(NorFailure *failure, const char *code, const char *format, ...)
{
	va_list values;
	va_start(values, format);
	vsnprintf(failure->message, sizeof failure->message, format, values);
	va_end(values);
	failure->code = code;
	return false;
}
