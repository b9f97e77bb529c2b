/* Starts and stops c-ares as a whole, with memory of its own. Only one thread may use it. */
#pragma once

/* Calls are counted. When the last user leaves, c-ares must hold no memory. */
void cares_library_enter(void);
void cares_library_leave(void);
