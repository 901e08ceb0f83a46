CREATE TABLE "customers" (
	"id" text PRIMARY KEY NOT NULL,
	"credit_limit" integer NOT NULL,
	"used" integer DEFAULT 0 NOT NULL
);
