/* LUBM-shaped N-Triples. Each university has its own random stream, so a larger data set begins with every
 * smaller one of the same seed. */
#include <stdbool.h>

#include "output.h"
#include "profile.h"

#define UB(name) "<" ONTOLOGY name ">"
#define TYPE "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"

enum { FULL, ASSOCIATE, ASSISTANT, LECTURER, TITLES };
enum {
    DEGREE_UNIVERSITIES = 1000,
    RESEARCH_TOPICS = 30,
    MOST_FACULTY = 42,
    MOST_PAPERS = 20,
    MOST_CHOSEN = 5
};

static const struct {
    const char *name;
    gen_range people, papers;
} titles[TITLES] = {
    {"FullProfessor", {LEAST_FULL_PROFESSORS, 10}, {15, MOST_PAPERS}},
    {"AssociateProfessor", {LEAST_ASSOCIATE_PROFESSORS, 14}, {10, 18}},
    {"AssistantProfessor", {LEAST_ASSISTANT_PROFESSORS, 11}, {5, 10}},
    {"Lecturer", {LEAST_LECTURERS, 7}, {0, 5}},
};

typedef struct {
    gen_random *random;
    gen_text host; /* Department0.University0.edu */
    gen_text iri;
    gen_text faculty[MOST_FACULTY]; /* professors first */
    struct {
        uint32_t author, number;
    } papers[MOST_FACULTY * MOST_PAPERS];
    uint32_t faculty_count, professor_count, paper_count, course_count, graduate_course_count;
} department;

static inline void put(const gen_text *subject, const char *predicate, gen_text object) {
    gen_write(subject->bytes, subject->size);
    gen_write_string(predicate);
    gen_text_add(&object, " .\n");
    gen_write(object.bytes, object.size);
}

#define PUT(subject, predicate, object) put(subject, " " predicate " ", object)

static gen_text joined(const char *first, const char *second, const char *third) {
    gen_text text = {0};
    gen_text_add(&text, first);
    gen_text_add(&text, second);
    gen_text_add(&text, third);
    return text;
}

static gen_text numbered(gen_text text, uint32_t number, const char *end) {
    gen_text_add_number(&text, number);
    gen_text_add(&text, end);
    return text;
}

static gen_text university_iri(uint32_t number) {
    return numbered(joined("<http://www.", "University", ""), number, ".edu>");
}

static gen_text iri_below(const gen_text *parent, const char *kind, uint32_t number) {
    gen_text iri = *parent;
    iri.bytes[iri.size - 1] = '/';
    gen_text_add(&iri, kind);
    return numbered(iri, number, ">");
}

static void put_type(const gen_text *subject, const char *kind) {
    PUT(subject, TYPE, joined("<" ONTOLOGY, kind, ">"));
}

static void put_named(const gen_text *subject, const char *kind, uint32_t number) {
    put_type(subject, kind);
    PUT(subject, UB("name"), numbered(joined("\"", kind, ""), number, "\""));
}

static gen_text put_person(const department *self, const char *kind, uint32_t number) {
    const gen_text person = iri_below(&self->iri, kind, number);
    put_named(&person, kind, number);
    gen_text address = numbered(joined("\"", kind, ""), number, "@");
    gen_text_add(&address, self->host.bytes);
    gen_text_add(&address, "\"");
    PUT(&person, UB("emailAddress"), address);
    PUT(&person, UB("telephone"), joined("\"", "xxx-xxx-xxxx", "\""));
    return person;
}

/* Degrees come from the same thousand universities whatever the size, so each mention states the type. */
static gen_text put_alma_mater(department *self) {
    const gen_text university = university_iri(gen_random_below(self->random, DEGREE_UNIVERSITIES));
    put_type(&university, "University");
    return university;
}

/* Draws distinct numbers below `bound`, which is far above MOST_CHOSEN, and gives how many. */
static uint32_t choose(department *self, gen_range how_many, uint32_t bound, uint32_t chosen[MOST_CHOSEN]) {
    const uint32_t wanted = gen_random_in(self->random, how_many);
    uint32_t count = 0;
    while (count < wanted) {
        const uint32_t drawn = gen_random_below(self->random, bound);
        bool fresh = true;
        for (uint32_t i = 0; i < count; i++) fresh = fresh && chosen[i] != drawn;
        if (fresh) chosen[count++] = drawn;
    }
    return count;
}

static void put_courses_taught(department *self, const gen_text *teacher, const char *kind, uint32_t *count) {
    for (uint32_t left = gen_random_in(self->random, (gen_range){1, 2}); left; left--) {
        const gen_text course = iri_below(&self->iri, kind, *count);
        PUT(teacher, UB("teacherOf"), course);
        put_named(&course, kind, (*count)++);
    }
}

static void put_papers(department *self, uint32_t author, gen_range how_many) {
    const uint32_t count = gen_random_in(self->random, how_many);
    for (uint32_t number = 0; number < count; number++) {
        const gen_text paper = iri_below(&self->faculty[author], "Publication", number);
        put_named(&paper, "Publication", number);
        PUT(&paper, UB("publicationAuthor"), self->faculty[author]);
        self->papers[self->paper_count].author = author;
        self->papers[self->paper_count++].number = number;
    }
}

static void put_faculty_member(department *self, uint32_t title, uint32_t number) {
    const uint32_t index = self->faculty_count++;
    self->faculty[index] = put_person(self, titles[title].name, number);
    const gen_text *member = &self->faculty[index];
    PUT(member, UB("worksFor"), self->iri);
    PUT(member, UB("undergraduateDegreeFrom"), put_alma_mater(self));
    PUT(member, UB("mastersDegreeFrom"), put_alma_mater(self));
    PUT(member, UB("doctoralDegreeFrom"), put_alma_mater(self));
    if (title != LECTURER) {
        self->professor_count++;
        const uint32_t topic = gen_random_below(self->random, RESEARCH_TOPICS);
        PUT(member, UB("researchInterest"), numbered(joined("\"", "Research", ""), topic, "\""));
    }
    put_courses_taught(self, member, "Course", &self->course_count);
    put_courses_taught(self, member, "GraduateCourse", &self->graduate_course_count);
    put_papers(self, index, titles[title].papers);
}

static void put_faculty(department *self) {
    for (uint32_t title = 0; title < TITLES; title++) {
        const uint32_t count = gen_random_in(self->random, titles[title].people);
        for (uint32_t number = 0; number < count; number++) put_faculty_member(self, title, number);
        if (title == FULL)
            PUT(&self->faculty[gen_random_below(self->random, count)], UB("headOf"), self->iri);
    }
}

static void put_advisor(department *self, const gen_text *student) {
    PUT(student, UB("advisor"), self->faculty[gen_random_below(self->random, self->professor_count)]);
}

static void put_courses_taken(department *self, const gen_text *student, const char *kind, gen_range how_many,
                              uint32_t offered) {
    uint32_t courses[MOST_CHOSEN];
    const uint32_t count = choose(self, how_many, offered, courses);
    for (uint32_t i = 0; i < count; i++)
        PUT(student, UB("takesCourse"), iri_below(&self->iri, kind, courses[i]));
}

static void put_undergraduates(department *self) {
    const uint32_t count =
        gen_random_in(self->random, (gen_range){8 * self->faculty_count, 14 * self->faculty_count});
    for (uint32_t number = 0; number < count; number++) {
        const gen_text student = put_person(self, "UndergraduateStudent", number);
        PUT(&student, UB("memberOf"), self->iri);
        put_courses_taken(self, &student, "Course", (gen_range){2, 4}, self->course_count);
        if (gen_random_below(self->random, 5) == 0) put_advisor(self, &student);
    }
}

static gen_text put_graduate(department *self, uint32_t number) {
    const gen_text student = put_person(self, "GraduateStudent", number);
    PUT(&student, UB("memberOf"), self->iri);
    put_courses_taken(self, &student, "GraduateCourse", (gen_range){1, 3}, self->graduate_course_count);
    PUT(&student, UB("undergraduateDegreeFrom"), put_alma_mater(self));
    put_advisor(self, &student);
    uint32_t papers[MOST_CHOSEN];
    const uint32_t count = choose(self, (gen_range){0, MOST_CHOSEN}, self->paper_count, papers);
    for (uint32_t i = 0; i < count; i++) {
        const gen_text *author = &self->faculty[self->papers[papers[i]].author];
        const gen_text paper = iri_below(author, "Publication", self->papers[papers[i]].number);
        PUT(&paper, UB("publicationAuthor"), student);
    }
    return student;
}

static void put_graduates(department *self) {
    gen_random *random = self->random;
    const uint32_t count =
        gen_random_in(random, (gen_range){3 * self->faculty_count, 4 * self->faculty_count});
    uint32_t teaching = gen_random_in(random, (gen_range){count / 5, count / 4});
    uint32_t researching = gen_random_in(random, (gen_range){count / 4, count / 3});
    /* There are no more teaching assistants than courses, so each gets a course of their own. */
    const uint32_t first_course = gen_random_below(random, self->course_count);
    for (uint32_t number = 0; number < count; number++) {
        const gen_text student = put_graduate(self, number);
        const uint32_t lot = gen_random_below(random, count - number);
        if (lot < teaching) {
            const uint32_t course = (first_course + teaching--) % self->course_count;
            put_type(&student, "TeachingAssistant");
            PUT(&student, UB("teachingAssistantOf"), iri_below(&self->iri, "Course", course));
        } else if (lot < teaching + researching) {
            researching--;
            put_type(&student, "ResearchAssistant");
        }
    }
}

static void put_department(gen_random *random, uint32_t university, uint32_t number) {
    department self = {.random = random};
    self.host = numbered(numbered(joined("Department", "", ""), number, ".University"), university, ".edu");
    self.iri = joined("<http://www.", self.host.bytes, ">");
    put_named(&self.iri, "Department", number);
    PUT(&self.iri, UB("subOrganizationOf"), university_iri(university));
    put_faculty(&self);
    put_undergraduates(&self);
    put_graduates(&self);
    const uint32_t groups = gen_random_in(random, (gen_range){10, 20});
    for (uint32_t i = 0; i < groups; i++) {
        const gen_text group = iri_below(&self.iri, "ResearchGroup", i);
        put_type(&group, "ResearchGroup");
        PUT(&group, UB("subOrganizationOf"), self.iri);
    }
}

void gen_lubm(uint32_t universities, uint64_t seed) {
    for (uint32_t university = 0; university < universities; university++) {
        gen_random random = gen_random_stream(seed, university);
        const gen_text iri = university_iri(university);
        put_named(&iri, "University", university);
        const uint32_t departments = gen_random_in(&random, (gen_range){LEAST_DEPARTMENTS, MOST_DEPARTMENTS});
        for (uint32_t number = 0; number < departments; number++) put_department(&random, university, number);
    }
}
