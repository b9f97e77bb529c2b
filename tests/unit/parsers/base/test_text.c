#include "parsers/base/text.h"
#include "unit.h"

static void any_byte_outside_a_range_is_found_at_any_place(void **state)
{
    (void)state;
    char text[20];
    for (size_t size = 1; size <= sizeof text; size++) {
        for (size_t place = 0; place < size; place++) {
            for (int byte = 0; byte <= UINT8_MAX; byte++) {
                memset(text, byte % 2 ? '-' : '~', size);
                text[place] = (char)byte;
                assert_int_equal(text_is_between((struct span){text, size}, '-', '~'),
                                 byte >= '-' && byte <= '~');
            }
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_byte_outside_a_range_is_found_at_any_place)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
