# Sets of columns, 64 to a word.

ctypedef unsigned long long Word

cdef extern from *:
    int lowest_bit "__builtin_ctzll"(Word word) noexcept nogil
