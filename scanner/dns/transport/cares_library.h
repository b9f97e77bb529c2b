/* Initialises the c-ares library with a fast allocator. Only one thread may use it. */
#pragma once

/* Calls are counted. When the last user leaves, c-ares must hold no memory. */
void cares_library_enter(void);
void cares_library_leave(void);
