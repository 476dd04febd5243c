--
-- PostgreSQL database dump
--

\restrict KBjzQd2FdRkufns6aDRoZapq190HcpKcG4n03unj3Tu6ThuTEauVBZfbUl4pc4x

-- Dumped from database version 18.6
-- Dumped by pg_dump version 18.6

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET transaction_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

SET default_tablespace = '';

SET default_table_access_method = heap;

--
-- Name: crucible_checkpoints; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.crucible_checkpoints (
    life bigint NOT NULL,
    step bigint NOT NULL,
    text text NOT NULL
);


--
-- Name: crucible_format; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.crucible_format (
    version integer NOT NULL
);


--
-- Name: crucible_instances; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.crucible_instances (
    life bigint NOT NULL,
    kept bigint NOT NULL,
    hash bytea NOT NULL,
    machine bytea NOT NULL,
    id bytea NOT NULL
);


--
-- Name: crucible_steps; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.crucible_steps (
    life bigint NOT NULL,
    step bigint NOT NULL,
    key text,
    text text
);


--
-- Name: crucible_tasks; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.crucible_tasks (
    life bigint NOT NULL,
    name text NOT NULL,
    machine_hash bytea NOT NULL,
    due bigint,
    attempts bigint NOT NULL,
    body text NOT NULL,
    error text NOT NULL
);


--
-- Data for Name: crucible_checkpoints; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.crucible_checkpoints (life, step, text) FROM stdin;
2194498783986023209	0	{"v":1,"step":0,"at":0,"born":0,"state":{"machine":"order","configuration":["empty"],"context":{"total":"0","due":"2030-01-02","luck":0.0,"stamped":""},"status":0,"pending":{}},"version":"","sensitive":[],"has_secrets":false,"crc":"2826348b"}
2194498783986023209	3	{"v":1,"step":3,"at":0,"born":0,"state":{"machine":"order","configuration":["filled"],"context":{"total":"9.00","due":"2030-01-02","luck":0.0,"stamped":""},"status":0,"pending":{}},"version":"","sensitive":[],"has_secrets":false,"crc":"29bf6e99"}
\.


--
-- Data for Name: crucible_format; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.crucible_format (version) FROM stdin;
1
\.


--
-- Data for Name: crucible_instances; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.crucible_instances (life, kept, hash, machine, id) FROM stdin;
2194498783986023209	0	\\x2d4660ae0c456362f329a155bf0d57534485fa02ae40f72abecebb8c3ee41c65	\\x6f72646572	\\x6f726465722f343220c3bc
\.


--
-- Data for Name: crucible_steps; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.crucible_steps (life, step, key, text) FROM stdin;
2194498783986023209	0	\N	{"v":1,"at":0,"kind":"start","chart":"eNqtVD1v3DAM/S+aDbeHAh28JW2H7kGXIgPPos+qZcmg5CTG4f57SH/KxTlD0ZvMeyTf46OkqwpljS38QgrGO1WoU35SmXLQIgeeNBKHpXcR36IqrqoyaHVQxe/rkhR9BMtJjXGaw8p6iOqWrbjucUPBDdK+txbOltFIPSa5ti+bD1qFCG2HessIkYy7qNvzLRMw4k6Z79BxbiRwwUSeb0Ir8m2Cev4+90F0jQ6E/tyayBGEYC5u13EUIHTPbEptrCbukeDYdnE4plxh4ayMteMsIyto+cSqwjLuKJ2PqITvjhwpEjGJRWvXAwkbLhr+A3umDB8OcnwGpm2mas4w7rM2IXoanoaO/zxNNSwN7DfxcDUmLZwWcjDEgvqNYhqjYiW5oPmplg1KrIovXz9vP2EnvKwtZ8IOBjlJ945RWQNdJvBAT5rhl3jbbQdmcerFNzhWBirlOqUUbLQUfPcOlyKJfxB5kl3tnF0o7pi5qknSO3bpaL5XT82H4yUJMh0h6GGbrWxmGaGDV/dg7Vi6ux1GZJ39m9Dv5h6raTf3XzNnczW/F2j/oZ51/fFmPBzWqp2/s/DEpWmyO5YuDkw3fwa3N6SG8HP5T+5AplqMIDpL6kvDL13eDZ/WV1TxAmLICS1CwLz1Gm0oHiE0KO9OWoMv6OYbOX6ud5XPK7+O+qjZg9bTcLd3e9Xykw==","by":"5e0a0b6b9b8d","digest":"5eae35efbee38773","crc":"eb67e9bd"}
2194498783986023209	1	d617ca1fcff64c93c53d91c96ec6c500	{"v":1,"at":0,"kind":"event","event":"add","data":{"price":"1.50"},"effects":[{"module":"tests.release.models","class":"Added","value":{"price":"1.50"}}],"changes":{"configuration":[["filled"]],"context":{"total":["1.50"]}},"by":"29d81fbab2ed","digest":"213a996c1bba8e89","crc":"c142bf84"}
2194498783986023209	2	22e76cabb5eac9fa74fd8dda4d1d7961	{"v":1,"at":0,"kind":"event","event":"add","data":{"price":"3.00"},"effects":[{"module":"tests.release.models","class":"Added","value":{"price":"3.00"}}],"changes":{"context":{"total":["4.50"]}},"by":"b468cf93bd43","digest":"3541238f16f5e868","crc":"44a4dabb"}
2194498783986023209	3	43fb8121e621d0a9179646c1a9b15bde	{"v":1,"at":0,"kind":"event","event":"add","data":{"price":"4.50"},"effects":[{"module":"tests.release.models","class":"Added","value":{"price":"4.50"}}],"changes":{"context":{"total":["9.00"]}},"by":"b96d2dea2299","digest":"f5157818d8230aee","crc":"d27f69ef"}
2194498783986023209	4	355bb1e6524d204bfe46fab2f4200940	{"v":1,"at":0,"kind":"event","event":"submit","recorded":[0.9090421749346574],"changes":{"configuration":[["charging","working"]],"context":{"luck":[0.9090421749346574],"stamped":["1970-01-01 00:00:00+00:00"]},"pending":{"timers":[["order:busy:after:0"]],"services":[["order:charging:invoke:0"]],"actors":[["order:working:join:0:box","order:working:join:0:label"]]},"historyShallow":[{"open":"filled"}],"actors":[[{"path":[],"timers":[{"id":"order:busy:after:0","event":"after.busy.1h","deadline":3600000000000}],"services":[{"id":"order:charging:invoke:0","src":{"name":"charge"},"onDone":"paid","onError":"","state":"charging"}],"joins":[{"spawn":{"id":"order:working:join:0","children":[{"key":"box","src":{"name":"packer"}},{"key":"label","src":{"name":"packer"}}],"need":"all","cancel":true,"onDone":"packed","onError":"","state":"working"},"ends":[],"decided":false,"due":false}]},{"path":["order:working:join:0:box"],"spawn":{"id":"order:working:join:0:box","src":{"name":"packer"},"state":"working"},"snapshot":{"machine":"packer","configuration":["at work"],"context":{},"status":0,"pending":{}}},{"path":["order:working:join:0:label"],"spawn":{"id":"order:working:join:0:label","src":{"name":"packer"},"state":"working"},"snapshot":{"machine":"packer","configuration":["at work"],"context":{},"status":0,"pending":{}}}]],"keys":[{"abc7c6f0fa6856814f358563914ef7f3":[[],"order:charging:invoke:0"]}]},"by":"deb600ecccbd","digest":"b9f2d60ce583089b","crc":"e3a3b254"}
2194498783986023209	5	88b0552f73a035c5dd3900e9fea83bcc	{"v":1,"at":0,"kind":"event","event":"finish","to":["order:working:join:0:box"],"changes":{"actors":[[{"path":[],"timers":[{"id":"order:busy:after:0","event":"after.busy.1h","deadline":3600000000000}],"services":[{"id":"order:charging:invoke:0","src":{"name":"charge"},"onDone":"paid","onError":"","state":"charging"}],"joins":[{"spawn":{"id":"order:working:join:0","children":[{"key":"box","src":{"name":"packer"}},{"key":"label","src":{"name":"packer"}}],"need":"all","cancel":true,"onDone":"packed","onError":"","state":"working"},"ends":[{"key":"box","last":{"machine":"packer","configuration":["through"],"context":{},"status":1,"pending":{}}}],"decided":false,"due":false}]},{"path":["order:working:join:0:label"],"spawn":{"id":"order:working:join:0:label","src":{"name":"packer"},"state":"working"},"snapshot":{"machine":"packer","configuration":["at work"],"context":{},"status":0,"pending":{}}}]]},"by":"442c6f241a11","digest":"aac5e3fde877f5ba","crc":"7bd26f4d"}
\.


--
-- Data for Name: crucible_tasks; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.crucible_tasks (life, name, machine_hash, due, attempts, body, error) FROM stdin;
2194498783986023209	effect:0000000000000000001:000000000	\\x3eeb7e96e59ce40f9cb1a089daba079fd699f6867a30f6634af8570967b2375a	0	0	{"id":"b3a14266622dc1d4d4c2177e2b462ea3","step":1,"effect":{"module":"tests.release.models","class":"Added","value":{"price":"1.50"}},"crc":"6ddea4ca"}	
2194498783986023209	effect:0000000000000000002:000000000	\\x3eeb7e96e59ce40f9cb1a089daba079fd699f6867a30f6634af8570967b2375a	0	0	{"id":"3846f7a6b7b88be889f0603f51cfe57c","step":2,"effect":{"module":"tests.release.models","class":"Added","value":{"price":"3.00"}},"crc":"110c74da"}	
2194498783986023209	effect:0000000000000000003:000000000	\\x3eeb7e96e59ce40f9cb1a089daba079fd699f6867a30f6634af8570967b2375a	0	0	{"id":"28359cfa55678f90ba611942b6552f0e","step":3,"effect":{"module":"tests.release.models","class":"Added","value":{"price":"4.50"}},"crc":"0149125f"}	
2194498783986023209	service:abc7c6f0fa6856814f358563914ef7f3	\\x3eeb7e96e59ce40f9cb1a089daba079fd699f6867a30f6634af8570967b2375a	0	0	{"id":"abc7c6f0fa6856814f358563914ef7f3","step":4,"context":{"total":"9.00","due":"2030-01-02","luck":0.9090421749346574,"stamped":"1970-01-01 00:00:00+00:00"},"crc":"91008128"}	
2194498783986023209	timer	\\x3eeb7e96e59ce40f9cb1a089daba079fd699f6867a30f6634af8570967b2375a	3600000000000	0		
\.


--
-- Name: crucible_checkpoints crucible_checkpoints_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.crucible_checkpoints
    ADD CONSTRAINT crucible_checkpoints_pkey PRIMARY KEY (life, step);


--
-- Name: crucible_instances crucible_instances_hash_key; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.crucible_instances
    ADD CONSTRAINT crucible_instances_hash_key UNIQUE (hash);


--
-- Name: crucible_instances crucible_instances_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.crucible_instances
    ADD CONSTRAINT crucible_instances_pkey PRIMARY KEY (life);


--
-- Name: crucible_steps crucible_steps_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.crucible_steps
    ADD CONSTRAINT crucible_steps_pkey PRIMARY KEY (life, step);


--
-- Name: crucible_tasks crucible_tasks_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.crucible_tasks
    ADD CONSTRAINT crucible_tasks_pkey PRIMARY KEY (life, name);


--
-- Name: crucible_steps_key; Type: INDEX; Schema: public; Owner: -
--

CREATE UNIQUE INDEX crucible_steps_key ON public.crucible_steps USING btree (key, life) WHERE (key IS NOT NULL);


--
-- Name: crucible_tasks_aside; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX crucible_tasks_aside ON public.crucible_tasks USING btree (due) WHERE (due IS NULL);


--
-- Name: crucible_tasks_due; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX crucible_tasks_due ON public.crucible_tasks USING btree (machine_hash, due) WHERE (due IS NOT NULL);


--
-- PostgreSQL database dump complete
--

\unrestrict KBjzQd2FdRkufns6aDRoZapq190HcpKcG4n03unj3Tu6ThuTEauVBZfbUl4pc4x

